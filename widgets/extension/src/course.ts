/** What the commands do: open a lesson, reset it, explore a file. */

import { JupyterFrontEnd } from '@jupyterlab/application';
import { Dialog, InputDialog, Notification, showDialog } from '@jupyterlab/apputils';
import { PathExt } from '@jupyterlab/coreutils';
import { IDocumentManager } from '@jupyterlab/docmanager';
import { NotebookActions, NotebookPanel } from '@jupyterlab/notebook';

import { ILesson, INotebook, Server } from './server';

export function label(lesson: ILesson): string {
  return lesson.number ? `${lesson.number}. ${lesson.title}` : lesson.title;
}

export class Course {
  constructor(
    private app: JupyterFrontEnd,
    private documents: IDocumentManager,
    private server: Server,
    readonly lessons: ILesson[]
  ) {}

  /** The lesson of which this file is a copy, if any. */
  lessonAt(path?: string): ILesson | undefined {
    return this.lessons.find(lesson => `${lesson.name}.ipynb` === PathExt.basename(path ?? ''));
  }

  async open(name: string): Promise<NotebookPanel> {
    return this.show(await this.server.openLesson(name));
  }

  async explore(paths: string[]): Promise<NotebookPanel> {
    return this.show(await this.server.explore(paths));
  }

  /** Reset the lesson at `path`; if there is none, ask which. */
  async reset(path?: string): Promise<void> {
    let lesson = this.lessonAt(path);
    if (!lesson) {
      const items = this.lessons.map(label);
      const { value } = await InputDialog.getItem({ title: 'Reset which lesson?', items });
      lesson = this.lessons.find(each => label(each) === value);
      if (!lesson) {
        return;
      }
      path = undefined;
    }
    const { button } = await showDialog({
      title: `Reset "${label(lesson)}"?`,
      body: 'You get a fresh copy of the lesson. Your present copy is kept beside it as a backup.',
      buttons: [Dialog.cancelButton(), Dialog.okButton({ label: 'Reset' })]
    });
    if (!button.accept) {
      return;
    }
    path ??= (await this.server.openLesson(lesson.name)).path;
    const context = this.documents.findWidget(path)?.context;
    if (context?.model.dirty) {
      await context.save(); // The backup must hold the latest work.
    }
    const fresh = await this.server.resetLesson(lesson.name, path);
    await context?.revert();
    await this.show(fresh);
    if (fresh.backup) {
      Notification.success(`Your old copy is now ${fresh.backup}`, { autoClose: 10000 });
    }
  }

  private async show({ path, run }: INotebook): Promise<NotebookPanel> {
    const wasOpen = this.documents.findWidget(path);
    const options = { path, factory: 'Notebook' };
    const panel: NotebookPanel = await this.app.commands.execute('docmanager:open', options);
    if (run && !wasOpen) {
      void panel.context.ready
        .then(() => panel.sessionContext.ready)
        .then(() => NotebookActions.runAll(panel.content, panel.sessionContext));
    }
    return panel;
  }
}
