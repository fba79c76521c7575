// In the sign-in window: sends the code to the frame that opened it, provided that the frame is of this origin.

if (window.opener) {
  const code = new URLSearchParams(location.search).get("code");
  window.opener.postMessage({ posternCode: code }, location.origin);
  window.close();
}
