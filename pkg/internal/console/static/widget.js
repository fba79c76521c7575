// Turns every <div data-postern="APPLICATION"> into a list of who has access. See docs/console.md.
// This is a classic script, so that a page needs only a plain <script> tag; the work is done by modules.
// The block keeps its names out of the page's scope.
{
  const script = /** @type {HTMLScriptElement} */ (document.currentScript);
  const modules = new URL("static/widget/", script.src);

  import(`${modules}mount.js`).catch((error) => {
    for (const host of document.querySelectorAll("[data-postern]")) {
      host.textContent = "Access management could not be loaded.";
    }

    throw error;
  });
}
