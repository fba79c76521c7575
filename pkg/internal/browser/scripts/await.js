// In a frame: takes the code that the sign-in window sends, and trades it for the frame's cookie.

addEventListener("message", (event) => {
  if (event.origin === location.origin && typeof event.data?.posternCode === "string") {
    location.replace("/postern/callback?code=" + encodeURIComponent(event.data.posternCode));
  }
});
