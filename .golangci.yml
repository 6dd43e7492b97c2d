version: "2"
run:
  tests: true
  build-tags: [e2e, examples]
linters:
  default: standard
  enable: [bodyclose, errorlint, misspell, nilerr, unconvert, wastedassign]
  settings:
    errcheck:
      # A failed write to the terminal has nowhere to be reported.
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln]
formatters:
  enable: [gofmt]
