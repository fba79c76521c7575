// Follows the page's link once its images have loaded, or a host has kept them waiting too long.

const patience = 3000;

/** @returns {void} */
function onward() {
  location.replace(document.querySelector("a")?.href + location.hash);
}

addEventListener("load", onward);
setTimeout(onward, patience);
