package page

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/lab/report"
)

// tab is a page that is open in Chromium.
type tab struct {
	*testing.T
	ctx context.Context
}

// startBrowser needs the test's own network, since Chromium calls home and sends multicast.
func startBrowser(t *testing.T) context.Context {
	t.Helper()
	testkit.Need(t, "chromium")
	testkit.NeedNamespace(t)
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath("chromium"), chromedp.NoSandbox, chromedp.DisableGPU)
	ctx, stop := chromedp.NewExecAllocator(context.WithoutCancel(t.Context()), options...)
	t.Cleanup(stop)
	ctx, closeBrowser := chromedp.NewContext(ctx)
	t.Cleanup(closeBrowser)
	tab{t, ctx}.do()
	return ctx
}

// open fails the test if anything comes on the console, as an exception or a breach of the policy does.
func open(browser context.Context, t *testing.T, page string) tab {
	t.Helper()
	b, console := tab{t, browser}, chromedp.Console(browser)
	b.do(chromedp.EmulateViewport(1200, 800), chromedp.Navigate("file://"+fileOf(t, "page.html", page)))
	t.Cleanup(func() {
		const last = "the test is over"
		b.eval(fmt.Sprintf("console.log(%q)", last))
		for message, err := range console {
			if err != nil || message.Text == last {
				return
			}
			t.Errorf("the console says: %v", message)
		}
	})
	return b
}

func (b tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.Helper()
	if err := chromedp.Do(b.ctx, steps...); err != nil {
		b.Fatal(err)
	}
}

func (b tab) eval(script string) string {
	b.Helper()
	result, err := chromedp.Run(b.ctx, chromedp.Evaluate[string]("{ const $ = (s) => document.querySelector(s); String("+script+") }"))
	if err != nil {
		b.Fatal(err)
	}
	return result
}

func (b tab) await(script, want string) {
	b.Helper()
	testkit.Eventually(b, script+" has "+want, func() bool { return strings.Contains(b.eval(script), want) })
}

func (b tab) click(selector string) { b.do(chromedp.Click(chromedp.CSS(selector))) }

// mouse acts at a place that is given in shares of an element's size.
func (b tab) mouse(action input.DispatchMouseEventType, selector string, across, down float64) {
	b.Helper()
	b.eval(fmt.Sprintf("$(%q).scrollIntoView({block: 'nearest'})", selector))
	var x, y, width, height float64
	testkit.Must(fmt.Sscan(b.eval(fmt.Sprintf("['x', 'y', 'width', 'height'].map((key) => $(%q).getBoundingClientRect()[key]).join(' ')", selector)), &x, &y, &width, &height))
	var options []chromedp.MouseOption
	if action != input.DispatchMouseEventTypeMouseMoved {
		options = append(options, chromedp.ButtonLeft, chromedp.ClickCount(1))
	}
	b.do(chromedp.MouseEvent(action, x+across*width, y+down*height, options...))
}

const (
	moved    = input.DispatchMouseEventTypeMouseMoved
	pressed  = input.DispatchMouseEventTypeMousePressed
	released = input.DispatchMouseEventTypeMouseReleased

	rows    = "#rows canvas"
	tipText = "$('#tip').textContent"
	view    = "$('#view').textContent"
)

func TestInABrowser(t *testing.T) {
	browser, walked := startBrowser(t), play(t, walk)

	t.Run("the timeline zooms and pans", func(t *testing.T) {
		b := open(browser, t, runPage(t, walked))
		b.await(view, "0.0 s to 20.0 s")
		b.await("$('.legend').innerText.includes('Message')", "false")
		b.click("#zoom-in")
		b.await(view, "5.0 s to 15.0 s")
		b.await("$('.legend').innerText", "Message sent")
		b.do(chromedp.SendKeys(chromedp.CSS(rows), kb.ArrowRight))
		b.await(view, "7.0 s to 17.0 s")
		b.do(chromedp.SendKeys(chromedp.CSS("#pan"), kb.Home))
		b.await(view, "0.0 s to 10.0 s")
		b.click("#zoom-whole")
		b.await(view, "0.0 s to 20.0 s")
		b.mouse(pressed, rows, 0.5, 0.9)
		b.mouse(released, rows, 0, 0.9)
		b.await(view, "0.00 s to 9.")
		b.click("#zoom-out")
		b.await(view, "0.0 s to 18.")
		b.mouse(moved, rows, 0.95, 0.9)
		b.await(tipText, "bob\nMissed over 20 %")
	})

	t.Run("the map follows the time", func(t *testing.T) {
		b := open(browser, t, runPage(t, walked))
		const bob = "document.querySelectorAll('.walker')[1].getAttribute('transform')"
		start := b.eval(bob)
		b.mouse(pressed, rows, 0.5, 0.9)
		b.mouse(released, rows, 0.5, 0.9)
		b.await("$('#now').textContent", "9.")
		b.await("$('.talking text').textContent", "alice")
		if b.eval(bob) == start {
			t.Error("bob has not moved")
		}
		b.do(chromedp.SendKeys(chromedp.CSS("#time"), kb.Home))
		b.await(bob, start)
		b.click("#play")
		b.await("$('#time').valueAsNumber > 0", "true")
	})

	t.Run("names on the map keep clear of each other", func(t *testing.T) {
		b := open(browser, t, runPage(t, play(t, `{duration: 2s, link: {range: 300m}, steps: [{at: 0s, node: dave, do: press}],
			nodes: {alice: {position: [0, 0]}, bob: {position: [0, 0]}, carol: {position: [9, 3]}, dave: {position: [4, -8]}}}`)))
		const boxes = "[...document.querySelectorAll('.walker text')].filter((name) => name.style.visibility === 'visible').map((name) => name.getBoundingClientRect())"
		b.await(boxes+".filter((a, _, all) => all.every((b) => a === b || a.right <= b.left || b.right <= a.left || a.bottom <= b.top || b.bottom <= a.top)).length", "4")
	})

	t.Run("a node that stands apart from a crowd is named", func(t *testing.T) {
		b := open(browser, t, runPage(t, play(t, `{duration: 1s, nodes: {far: {position: [280, 0]}, ue: {count: 20, position: [0, 0]}}}`)))
		b.await("$('.walker text').checkVisibility({visibilityProperty: true})", "true")
	})

	t.Run("the matrix shows the chosen figure", func(t *testing.T) {
		b := open(browser, t, runPage(t, walked))
		b.mouse(moved, "#matrix", 0.9, 0.55)
		b.await(tipText, "alice to bob\nAll packets lost")
		b.do(chromedp.SendKeys(chromedp.CSS("#figure"), kb.ArrowDown))
		b.mouse(moved, "#matrix", 0.8, 0.55)
		b.await(tipText, "Bursts delivered: 0 %")
	})

	t.Run("a hundred nodes keep the verdict in sight", func(t *testing.T) {
		b := open(browser, t, runPage(t, play(t, "duration: 2s\nnodes: {ue: {count: 100}}\nsteps: [{at: 1s, node: ue1, do: press, for: 0.5s}]")))
		b.eval("$('#rows').scrollTop = 1e6")
		testkit.Eventually(t, "the last row is in sight", func() bool {
			b.mouse(moved, "#rows", 0.5, 0.99)
			return strings.HasPrefix(b.eval(tipText), "ue100")
		})
		b.do(chromedp.EmulateViewport(360, 640))
		b.await("scrollY + $('.tiles').getBoundingClientRect().bottom < innerHeight && document.body.scrollWidth <= innerWidth", "true")
	})

	t.Run("hostile names stay text", func(t *testing.T) {
		b := open(browser, t, runPage(t, renamed(walked, hostile)))
		b.await("$('h1').textContent", hostile)
		b.mouse(moved, rows, 0.5, 0.6)
		b.await(tipText, hostile)
		b.await("document.images.length", "0")
	})

	t.Run("a plot can be saved", func(t *testing.T) {
		_, page := study(t, []string{oneTalk + lossIsLow}, report.Sweep{Key: "link.loss", Values: []string{"0%", "20%"}})
		b := open(browser, t, page)
		b.eval("HTMLAnchorElement.prototype.click = function () { window.saved = this.download + decodeURIComponent(this.href) }")
		b.click(".save")
		b.await("window.saved", "plot-passed.svgdata:image/svg+xml,<svg")
	})
}
