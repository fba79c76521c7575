package browser

import (
	"net/http"
	"testing"
)

func TestConnect(t *testing.T) {
	t.Run("gets the host its cookie", func(t *testing.T) {
		c := newServer().signedInClient(t)

		c.sending(siblingImage).open(media + "/postern/connect").want(http.StatusNoContent)
		c.get(media + "/").wantUser("bob")
	})

	t.Run("answers 401 if nobody is signed in", func(t *testing.T) {
		newServer().newClient(t).sending(siblingImage).open(media + "/postern/connect").want(http.StatusUnauthorized)
	})

	t.Run("is not for a host that no site names", func(t *testing.T) {
		newServer().signedInClient(t).sending(siblingImage).get(learn + "/postern/connect").want(http.StatusBadRequest)
	})
}

func TestSigningInAtAnAllowedOrigin(t *testing.T) {
	t.Run("connects the hosts that allow it", func(t *testing.T) {
		got := newServer().signedInClient(t).open(intranet + "/page")

		got.want(http.StatusOK, `<img src="`+media+`/postern/connect"`)
		if link := got.link("Continue"); link != intranet+"/page" {
			t.Errorf("the page goes on to %s", link)
		}
	})

	t.Run("takes them to be on its own port", func(t *testing.T) {
		s := newServer()
		s.addApplication("media", "media.example.test", intranet+":8443")

		s.signedInClient(t).open(intranet+":8443/").want(http.StatusOK, `<img src="`+media+`:8443/postern/connect"`)
	})

	t.Run("does not connect its own host", func(t *testing.T) {
		s := newServer()
		s.addApplication("wiki", "wiki.example.test", wiki)

		s.signedInClient(t).open(wiki + "/").wantUser("bob")
	})

	t.Run("shows an image no page", func(t *testing.T) {
		newServer().signedInClient(t).sending(siblingImage).open(intranet + "/logo.png").wantUser("bob")
	})
}
