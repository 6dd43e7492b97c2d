// Package methodtest has only tests: those that run SG-LSCV and its rivals
// through the driver, on problems whose minimizers are known.
package methodtest
