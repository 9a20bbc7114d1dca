import type { TitleRow } from '../overview.js';
import { AnswerError, faultOf, request, urlOf } from './api.js';
import { html, patch } from './dom.js';

const RETRY_MS = 5000;
/** A shorter range would be taken for a probe, and skip admission. */
const FIRST_BYTES = 'bytes=0-8191';
const UNPLAYABLE = 'This browser cannot play this format.';
const ELSEWHERE =
  'Another host serves it, and this browser cannot reach that host or play this format. If that host is new, reload this page.';

/** It asks for nothing, and so takes no place, until it is told to play. */
export function player({ url, contentType }: TitleRow): { element: HTMLElement; close(): void } {
  const kind = contentType.startsWith('audio/') ? 'audio' : 'video';
  const media = html(kind, { controls: '', playsinline: '', hidden: '' });
  const button = html('button', { type: 'button', class: 'play', autofocus: '' }, 'Play');
  const message = html('p', { role: 'status' });
  const cover = html('div', 'cover', button, message);
  const closed = new AbortController();
  let timer: ReturnType<typeof setTimeout> | undefined;
  let wasAdmitted = false;

  const start = () => {
    clearTimeout(timer);
    cover.hidden = true;
    media.hidden = false;
    media.src = urlOf(url);
    media.focus();
    // A failure also fires `error`.
    media.play().catch(() => undefined);
  };
  const explain = (text: string) => {
    cover.hidden = false;
    media.hidden = true;
    patch(message, text);
    button.focus();
  };
  // A media element does not say whether it was refused or cannot decode, so the request is made again.
  const diagnose = async () => {
    let answer;
    try {
      // Another host would not let this page read its answer, and a redirect already means that it has room.
      answer = await request(url, { headers: { Range: FIRST_BYTES }, redirect: 'manual', signal: closed.signal });
      await answer.arrayBuffer();
    } catch (error) {
      if (closed.signal.aborted) return;
      const isRefused = error instanceof AnswerError && [429, 503].includes(error.status);
      if (isRefused) timer = setTimeout(start, RETRY_MS);
      return explain(
        isRefused ? `Refused: ${error.message}. Trying again shortly.` : `It cannot be played: ${faultOf(error)}.`,
      );
    }
    wasAdmitted = !wasAdmitted;
    if (wasAdmitted) start();
    else explain(`${answer.ok ? UNPLAYABLE : ELSEWHERE} Open the direct link in a player such as VLC or mpv.`);
  };
  button.addEventListener('click', start);
  media.addEventListener('error', () => void diagnose());

  return {
    element: html('div', `player ${kind}`, media, cover),
    close() {
      closed.abort();
      clearTimeout(timer);
      media.removeAttribute('src');
      media.load();
    },
  };
}
