package e2e

import (
	"fmt"
	"strconv"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
)

// roots is a script for where a person can act: the topmost dialog, or else the page with its widgets.
const roots = `(() => {
	const all = [document, ...[...document.querySelectorAll("[data-postern]")].map(host => host.shadowRoot).filter(Boolean)];
	const dialog = all.flatMap(root => [...root.querySelectorAll("dialog[open]")]).pop();
	return dialog ? [dialog] : all;
})()`

const shownText = roots + `.map(root => (root.body ?? root.querySelector(".postern") ?? root).innerText).join(" ")
	.replace(/\s+/g, " ")`

// control is a script for the visible control that has a name, as a screen reader would find it.
func control(name string) string {
	return roots + `.flatMap(root => [...root.querySelectorAll("a, button, input, select, textarea, summary")]).find(element =>
		element.checkVisibility() && !element.closest("[aria-busy=true]") &&
		(element.ariaLabel ?? element.labels?.[0]?.innerText ?? element.innerText).split("\n")[0].trim() === ` +
		strconv.Quote(name) + `)`
}

// shows waits for each text, as sees does, but also looks in dialogs and widgets.
func (b *tab) shows(texts ...string) *tab {
	b.t.Helper()
	for _, text := range texts {
		b.until(shownText, text)
	}
	return b
}

// holds waits until a script is true.
func (b *tab) holds(condition string) *tab {
	b.t.Helper()
	complaint := fmt.Sprintf(`%q + " fails at: " + %s`, condition[max(0, len(condition)-100):], shownText)
	return b.until(`(`+condition+`) ? "it holds" : `+complaint, "it holds")
}

func (b *tab) lacks(text string) *tab {
	b.t.Helper()
	return b.holds(fmt.Sprintf("!%s.includes(%q)", shownText, text))
}

func (b *tab) focus(name string) *tab {
	b.t.Helper()
	return b.holds(`(e => e && (e.focus(), e.select?.(), e.getRootNode().activeElement === e))(` + control(name) + `)`)
}

func (b *tab) keys(keys string) *tab {
	b.t.Helper()
	return b.do(chromedp.KeyEvent(keys))
}

// press, tick and enter use the keyboard alone.
func (b *tab) press(name string) *tab {
	b.t.Helper()
	return b.focus(name).keys("\r")
}

func (b *tab) tick(name string) *tab {
	b.t.Helper()
	return b.focus(name).keys(" ")
}

func (b *tab) enter(name, text string) *tab {
	b.t.Helper()
	return b.focus(name).keys(text)
}

// pickFirst takes the first suggestion. Its Enter is only a keydown, since chromedp types one even where that is cancelled.
func (b *tab) pickFirst() *tab {
	b.t.Helper()
	const focused = `(document.activeElement.shadowRoot ?? document).activeElement`
	const enter = `new KeyboardEvent("keydown", {key: "Enter", cancelable: true})`
	return b.keys(kb.ArrowDown).holds(`!` + focused + `.dispatchEvent(` + enter + `)`)
}

// choose sets a menu or a date, whose keys depend on the platform and the locale.
func (b *tab) choose(name, value string) *tab {
	b.t.Helper()
	return b.focus(name).holds(fmt.Sprintf(
		`(e => (e.value = %q, e.dispatchEvent(new Event("input", {bubbles: true})), e.value === %[1]q))(%s)`,
		value, control(name)))
}

// confirm submits the open dialog, and waits for it to close.
func (b *tab) confirm(name string) *tab {
	b.t.Helper()
	return b.holds(roots + `[0] !== document`).press(name).holds(roots + `[0] === document`)
}
