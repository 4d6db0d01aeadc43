// piccolo-admin goes only to its own pages after a login. This takes the browser on to the audit page that it
// asked for.
"use strict";

{
  const wanted = new URL(new URLSearchParams(location.search).get("audit_next"), location.href);
  const isOnThisSite = wanted.protocol === location.protocol && wanted.host === location.host;
  // The admin changes its route without an event, but it redraws the page each time.
  const observer = new MutationObserver(() => {
    if (location.hash.startsWith("#/login")) return;
    observer.disconnect();
    location.replace(wanted);
  });
  if (isOnThisSite && location.hash.startsWith("#/login")) {
    observer.observe(document.body, { childList: true, subtree: true });
  }
}
