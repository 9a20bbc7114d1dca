/** Every URL is relative, so that the page works under a proxy's sub-path. */
export const DOCUMENT = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<meta name="referrer" content="same-origin">
<title>Rondo</title>
<link rel="icon" href="assets/icon.svg">
<link rel="stylesheet" href="assets/style.css">
<script defer src="assets/uplot.js"></script>
<script type="module" src="assets/dashboard/page/main.js"></script>
<header>
  <a class="brand" href="#top"><img src="assets/icon.svg" alt="" width="22" height="22">Rondo</a>
  <nav aria-label="Sections"></nav>
  <span id="pulse" class="badge"></span>
</header>
<p id="outage" role="alert" hidden></p>
<main></main>
<noscript><p class="empty">This page needs JavaScript. The links below and <code>rondo status</code> do not.</p></noscript>
<footer><a href="metrics">Metrics</a> <a href="api/status">Status as JSON</a> <a href="api/titles">Titles as JSON</a></footer>
</html>
`;

export const ICON = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 24 24" fill="#1b8f87">
<circle cx="12" cy="12" r="9.5" fill="none" stroke="#1b8f87" stroke-width="4" pathLength="8" stroke-dasharray="0.8 0.2"/>
<path d="M10 8.2v7.6l6-3.8z"/>
</svg>
`;
