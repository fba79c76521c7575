// Follows the page's link once its images have loaded, or a host has kept them waiting too long.

const maxWaitMs = 3000;

/** @returns {void} */
function followLink() {
  const link = document.querySelector("a");
  location.replace(link?.href + location.hash);
}

addEventListener("load", followLink);
setTimeout(followLink, maxWaitMs);
