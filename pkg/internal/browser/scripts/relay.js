// In the sign-in window: sends the code to the frame that opened it, provided that the frame is of this origin.

if (window.opener) {
  window.opener.postMessage({ posternCode: new URLSearchParams(location.search).get("code") }, location.origin);
  window.close();
}
