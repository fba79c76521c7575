package e2e

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/postern/postern/integrations/testbed"
)

// A tab is a fresh Chromium, for which every .test name is loopback and no other name exists.
type tab struct {
	t      *testing.T
	ctx    context.Context
	errors *pageErrors
}

// pageErrors are the uncaught exceptions and policy violations that no test has been told of yet.
type pageErrors struct {
	mutex sync.Mutex
	texts []string
}

func (e *pageErrors) add(text string) {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	e.texts = append(e.texts, text)
}

func (e *pageErrors) reportTo(t *testing.T) {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	for _, text := range e.texts {
		t.Errorf("the page complains: %s", text)
	}
	e.texts = nil
}

// in returns the same tab for a subtest, which also answers for the page's errors until it ends.
func (b *tab) in(t *testing.T) *tab {
	b.errors.reportTo(b.t)
	t.Cleanup(func() { b.errors.reportTo(t) })

	own := *b
	own.t = t
	return &own
}

// openChromium starts a browser, with further environment variables.
func openChromium(t *testing.T, env ...string) *tab {
	t.Helper()
	return openChromiumWith(t, testbed.Folder(t), env...)
}

// The values of Chromium's preference cookie_controls_mode.
const (
	allowThirdPartyCookies = 0
	blockThirdPartyCookies = 1
)

// openChromiumWithCookies sets whether third-party cookies are blocked, which differs between Chromium's builds.
func openChromiumWithCookies(t *testing.T, mode int) *tab {
	t.Helper()
	profile := testbed.Folder(t)
	testbed.Write(t, profile, "Default/Preferences", fmt.Sprintf(`{"profile": {"cookie_controls_mode": %d}}`, mode))
	return openChromiumWith(t, profile)
}

func openChromiumWith(t *testing.T, profile string, env ...string) *tab {
	t.Helper()
	testbed.Slow(t, "it drives a browser")
	options := append(chromiumOptions(), chromedp.ExecPath(testbed.Program(t, "chromium")),
		chromedp.UserDataDir(profile), chromedp.Env(env...))

	ctx, cancel := context.WithTimeout(context.Background(), 10*time.Minute)
	ctx, stopBrowser := chromedp.NewExecAllocator(ctx, options...)
	ctx, closeTab := chromedp.NewContext(ctx)
	b := &tab{t: t, ctx: ctx, errors: &pageErrors{}}

	var watching sync.WaitGroup
	t.Cleanup(func() {
		closeTab()
		stopBrowser()
		cancel()
		watching.Wait()
		b.errors.reportTo(t)
	})

	testbed.Must(t, chromedp.Do(ctx)) // starts the browser, which lives as long as this context
	messages := chromedp.Console(ctx)
	watching.Go(func() {
		for message, err := range messages {
			if err != nil { // the tab has closed
				return
			}
			if strings.Contains(message.Text, "Content Security Policy") || strings.Contains(message.Text, "Uncaught") {
				b.errors.add(message.Text)
			}
		}
	})
	return b
}

// disabledFeatures are chromedp's own two, and the parts of Chromium's window that are web pages.
// Nobody sees those, and loading them takes about a second of CPU for each browser.
const disabledFeatures = "Translate,BlinkGenPropertyTrees," +
	"InitialWebUI,PreloadTopChromeWebUI,WebUIReloadButton,WebUIOmniboxPopup,WebUIOmniboxAimPopup,WebUIOmniboxFullPopup"

func chromiumOptions() []chromedp.ExecAllocatorOption {
	return append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.WindowSize(1280, 900),
		chromedp.Flag("host-resolver-rules", "MAP *.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0),
		chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("ignore-certificate-errors", true),
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("disable-features", disabledFeatures),
		chromedp.Flag("disable-gpu", true),
		chromedp.Flag("disable-quic", true),
	)
}

func (b *tab) do(steps ...chromedp.Action[chromedp.Void]) *tab {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, time.Minute)
	defer cancel()

	testbed.Must(b.t, chromedp.Do(ctx, steps...))
	return b
}

func (b *tab) open(url string) *tab {
	b.t.Helper()
	return b.do(chromedp.Navigate(url))
}

// eval returns a script's value as text; while a page loads, that may be an error's.
func (b *tab) eval(script string) string {
	ctx, cancel := context.WithTimeout(b.ctx, 20*time.Second)
	defer cancel()

	asText := "(async () => String(await (" + script + ")))()"
	value, err := chromedp.Run(ctx, chromedp.Evaluate[string](asText, chromedp.EvalAwaitPromise))
	if err != nil {
		return err.Error()
	}
	return value
}

// until waits for a script's value to hold a text.
func (b *tab) until(script, want string) *tab {
	b.t.Helper()
	deadline := time.Now().Add(30 * time.Second)
	for !strings.Contains(b.eval(script), want) {
		if time.Now().After(deadline) {
			b.t.Fatalf("at %s, %q is missing from: %.1500s", b.eval("location.href"), want, b.eval(script))
		}
		time.Sleep(20 * time.Millisecond)
	}
	return b
}

// sees waits until the page shows each text.
func (b *tab) sees(texts ...string) *tab {
	b.t.Helper()
	for _, text := range texts {
		b.until("document.body.innerText", text)
	}
	return b
}

// signIn fills in the sign-in page, with the keyboard alone.
func (b *tab) signIn(user, password string) *tab {
	b.t.Helper()
	return b.until("document.activeElement.id", "username").do(chromedp.KeyEvent(user + "\t" + password + "\r"))
}

// screenshot saves the page, wide and narrow, if SCREENSHOTS names a folder. In any case it must fit a phone.
func (b *tab) screenshot(name string) *tab {
	b.t.Helper()
	for _, width := range []int64{390, 1280} {
		b.do(chromedp.EmulateViewport(width, 800))
		spill := b.eval("document.documentElement.scrollWidth - innerWidth")
		if spill != "0" && !strings.HasPrefix(spill, "-") {
			b.t.Errorf("%s is %s pixels too wide for %d", name, spill, width)
		}

		if folder := os.Getenv("SCREENSHOTS"); folder != "" {
			picture, err := chromedp.Run(b.ctx, chromedp.FullScreenshot(100))
			testbed.Must(b.t, err)
			testbed.Write(b.t, folder, filepath.Base(fmt.Sprintf("%s-%d.png", name, width)), string(picture))
		}
	}
	return b
}
