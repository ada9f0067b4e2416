/** Put the course in the Launcher, the command palette and the file browser's menu. */

import { JupyterFrontEnd, JupyterFrontEndPlugin } from '@jupyterlab/application';
import { ICommandPalette, showErrorMessage } from '@jupyterlab/apputils';
import { IDocumentManager } from '@jupyterlab/docmanager';
import { IFileBrowserFactory } from '@jupyterlab/filebrowser';
import { ILauncher } from '@jupyterlab/launcher';

import { Course, label } from './course';
import { explorerIcon, lessonIcon } from './icons';
import { Server } from './server';

const category = 'Mortality course';
const DATA_FILE = /\.(csv|gz|json|tsv|txt|xlsx|zip)$/i;

/** Show a failure in a dialog: JupyterLab would only log it. */
function reporting<T>(action: () => Promise<T>): () => Promise<T | void> {
  return () => action().catch(error => showErrorMessage(category, error.message));
}

function addCards(
  { commands }: JupyterFrontEnd,
  course: Course,
  launcher: ILauncher | null,
  palette: ICommandPalette | null
): void {
  const cards = course.lessons.map(lesson => ({
    command: `mortkit:open-${lesson.name}`,
    label: label(lesson),
    caption: `Open your copy of "${label(lesson)}"`,
    icon: lessonIcon(lesson.number),
    action: () => course.open(lesson.name)
  }));
  cards.push({
    command: 'mortkit:explorer',
    label: 'Explorer',
    caption: 'From data to model, forecast, backtest and annuity value in one panel',
    icon: explorerIcon,
    action: () => course.explore([])
  });
  cards.forEach(({ command, action, ...looks }, rank) => {
    commands.addCommand(command, { ...looks, execute: reporting(action) });
    launcher?.add({ command, category, rank, categoryRank: -1 });
    palette?.addItem({ command, category, rank });
  });
}

function addReset(
  { commands, shell }: JupyterFrontEnd,
  course: Course,
  documents: IDocumentManager,
  palette: ICommandPalette | null
): void {
  const command = 'mortkit:reset-lesson';
  const current = () => shell.currentWidget && documents.contextForWidget(shell.currentWidget);
  commands.addCommand(command, {
    label: 'Reset lesson…',
    caption: 'Start a lesson afresh, and keep your copy as a backup',
    execute: reporting(() => course.reset(current()?.path))
  });
  palette?.addItem({ command, category });
}

function addFileMenu(
  { commands, contextMenu }: JupyterFrontEnd,
  course: Course,
  browsers: IFileBrowserFactory
): void {
  const selected = () =>
    Array.from(browsers.tracker.currentWidget?.selectedItems() ?? [], item => item.path);
  commands.addCommand('mortkit:explore-file', {
    label: 'Explore with mortkit',
    icon: explorerIcon,
    isVisible: () => selected().every(path => DATA_FILE.test(path)),
    execute: reporting(() => course.explore(selected()))
  });
  commands.addCommand('mortkit:reset-file', {
    label: 'Reset lesson…',
    isVisible: () => selected().length === 1 && !!course.lessonAt(selected()[0]),
    execute: reporting(() => course.reset(selected()[0]))
  });
  for (const command of ['mortkit:explore-file', 'mortkit:reset-file']) {
    contextMenu.addItem({ command, selector: '.jp-DirListing-item[data-isdir="false"]', rank: 2 });
  }
}

const plugin: JupyterFrontEndPlugin<void> = {
  id: 'mortkit:course',
  description: 'Opens the lessons and the explorer of the mortkit course.',
  autoStart: true,
  requires: [IDocumentManager],
  optional: [ILauncher, ICommandPalette, IFileBrowserFactory],
  activate: async (
    app: JupyterFrontEnd,
    documents: IDocumentManager,
    launcher: ILauncher | null,
    palette: ICommandPalette | null,
    browsers: IFileBrowserFactory | null
  ) => {
    const server = new Server(app.serviceManager.serverSettings);
    const { lessons } = await server.lessons();
    const course = new Course(app, documents, server, lessons);
    addCards(app, course, launcher, palette);
    addReset(app, course, documents, palette);
    if (browsers) {
      addFileMenu(app, course, browsers);
    }
  }
};

export default plugin;
