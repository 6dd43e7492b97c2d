package expr

// Scalar compiles source into a function of the named variables, which takes
// their values in the same order and is safe for concurrent use. Its errors
// match spec.ErrBadInput.
func Scalar(source string, variables ...string) (func(values ...float64) float64, error) {
	scope := Scope{}
	for i, name := range variables {
		scope[name] = Parameter(i)
	}
	e, err := Parse(source, scope)
	if err != nil {
		return nil, err
	}
	return func(values ...float64) float64 { return e.Value(values) }, nil
}
