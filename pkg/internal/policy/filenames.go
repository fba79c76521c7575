package policy

import (
	"path"
	"slices"
	"strings"
)

// scriptEndings mark files that servers run, also when more of the path follows.
var scriptEndings = strings.Fields(`.php .php3 .php4 .php5 .php7 .php8 .pht .phtml .phar .cgi .fcgi .scgi .wsgi .pl .py
	.rb .sh .lua .tcl .asp .aspx .ashx .asmx .axd .svc .cshtml .jsp .jspx .jsf .do .action .cfm .cfml .cfc .shtml .dll`)

// pageEndings mark the documents that can be a folder's index.
var pageEndings = strings.Fields(".html .htm .xhtml")

// documentEndings mark files with nothing below them. Any other name may be a folder's, as are v1.2 and .git.
var documentEndings = strings.Fields(`.txt .md .rst .rtf .pdf .epub .csv .tsv .json .xml .yaml .yml .toml .ini .cfg .conf .config
	.properties .env .htaccess .htpasswd .gitignore .ds_store .lock .log .bak .old .inc .sql .db .sqlite .sqlite3 .pem .key .crt
	.ics .vcf .rss .atom .doc .docx .xls .xlsx .xlsm .ppt .pptx .odt .ods .odp .css .js .mjs .map .wasm .webmanifest
	.ico .png .jpg .jpeg .gif .svg .webp .avif .tif .tiff .woff .woff2 .ttf .otf .mp3 .m4a .ogg .wav .flac .mp4 .mov .mkv
	.webm .m3u8 .vtt .srt .zip .tar .gz .tgz .bz2 .xz .7z .rar .iso .dmg .msi .deb .rpm .apk`)

// indexNames are the names, without an ending, of the files that answer for their folder.
var indexNames = []string{"index", "default"}

func endingOf(name string) string { return strings.ToLower(path.Ext(name)) }

func isScript(name string) bool { return slices.Contains(scriptEndings, endingOf(name)) }

func isPage(name string) bool { return slices.Contains(pageEndings, endingOf(name)) }

func isDocument(name string) bool {
	return isPage(name) || slices.Contains(documentEndings, endingOf(name))
}

// matchesIndex reports whether a segment matches a file that answers for its folder, such as index.php.
func (s segment) matchesIndex() bool {
	if !isScript(s.text) && !isPage(s.text) {
		return false
	}
	return slices.ContainsFunc(indexNames, func(name string) bool {
		return s.covers(segment{literal, name + endingOf(s.text)})
	})
}
