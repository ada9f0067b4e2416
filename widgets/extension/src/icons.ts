/** Icons in a blue that can be read in both the light and the dark theme. */

import { LabIcon } from '@jupyterlab/ui-components';

function tile(name: string, content: string): LabIcon {
  const svgstr = `<svg xmlns="http://www.w3.org/2000/svg" width="16" viewBox="0 0 24 24">
    <rect x="1" y="1" width="22" height="22" rx="3" fill="#0072b2"/>${content}</svg>`;
  return new LabIcon({ name: `mortkit:${name}`, svgstr });
}

/** A survival curve. */
export const explorerIcon = tile(
  'explorer',
  '<path d="M4 6c11 0 10 12 16 12" fill="none" stroke="#fff" stroke-width="2" stroke-linecap="round"/>'
);

/** The lesson's number; for the start page, an arrow. */
export function lessonIcon(number: number): LabIcon {
  if (number === 0) {
    return tile('start', '<path d="M9 6.5v11l9-5.5z" fill="#fff"/>');
  }
  return tile(
    `lesson-${number}`,
    `<text x="12" y="17" text-anchor="middle" font-family="sans-serif" font-size="14"
      font-weight="bold" fill="#fff">${number}</text>`
  );
}
