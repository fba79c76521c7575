package admin

import (
	"github.com/postern/postern/pkg/internal/store"
)

// convert returns a page with each item in another form.
func convert[From, To any](page store.Page[From], change func(From) To) store.Page[To] {
	converted := store.Page[To]{Items: make([]To, len(page.Items)), Total: page.Total}
	for i, item := range page.Items {
		converted.Items[i] = change(item)
	}
	return converted
}

// tryConvert is convert for a change that can fail. It stops at the first error.
func tryConvert[From, To any](page store.Page[From], change func(From) (To, error)) (store.Page[To], error) {
	items := make([]To, 0, len(page.Items))
	for _, item := range page.Items {
		changed, err := change(item)
		if err != nil {
			return store.Page[To]{}, err
		}
		items = append(items, changed)
	}
	return store.Page[To]{Items: items, Total: page.Total}, nil
}
