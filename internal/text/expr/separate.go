package expr

// product is factor × weight × shape × rest. The weight uses only parameters
// and the shape only coordinates; rest is nil or something that mixes both.
type product struct {
	factor        float64
	weight, shape *Expr
	rest          *Expr
}

var unit = product{factor: 1, weight: one, shape: one}

func (p product) times(o op, q product) product {
	return product{factor: o.apply(p.factor, q.factor), weight: combine(o, p.weight, q.weight), shape: combine(o, p.shape, q.shape)}
}

func (p product) negated() product {
	p.factor = -p.factor
	return p
}

// separate writes e as a short sum of products. It never multiplies out two
// sums: expanding (x - y)^2 would lose digits on a mesh far from the origin.
func separate(e *Expr) []product {
	terms := collect(nil, e, unit)
	terms = merge(terms, func(p *product) (shared, summed **Expr) { return &p.weight, &p.shape })
	return merge(terms, func(p *product) (shared, summed **Expr) { return &p.shape, &p.weight })
}

// collect appends the terms of scale × e.
func collect(terms []product, e *Expr, scale product) []product {
	if e.IsZero() {
		return terms
	}
	if e.uses != mixed {
		p, _ := factorize(e)
		return append(terms, scale.times(opMul, p))
	}
	switch e.op {
	case opAdd:
		return collect(collect(terms, e.a, scale), e.b, scale)
	case opSub:
		return collect(collect(terms, e.a, scale), e.b, scale.negated())
	case opNeg:
		return collect(terms, e.a, scale.negated())
	case opMul, opDiv:
		if p, ok := factorize(e.b); ok {
			return collect(terms, e.a, scale.times(e.op, p))
		}
		if p, ok := factorize(e.a); ok && e.op == opMul {
			return collect(terms, e.b, scale.times(opMul, p))
		}
	}
	scale.rest = e
	return append(terms, scale)
}

// factorize writes e as one product without a rest, if it can.
func factorize(e *Expr) (product, bool) {
	switch {
	case e.op == opNeg:
		p, ok := factorize(e.a)
		return p.negated(), ok
	case e.op == opMul || e.op == opDiv:
		if q, ok := factorize(e.b); ok {
			if p, ok := factorize(e.a); ok {
				return p.times(e.op, q), true
			}
		}
	case e.uses == 0:
		return product{factor: e.value, weight: one, shape: one}, true
	case e.uses == parameters:
		return product{factor: 1, weight: e, shape: one}, true
	case e.uses == coordinates:
		return product{factor: 1, weight: one, shape: e}, true
	}
	return unit, false
}

// merge adds up the terms that have one part in common.
func merge(terms []product, parts func(*product) (shared, summed **Expr)) []product {
	var merged []product
	position := map[Digest]int{}
	for _, term := range terms {
		shared, summed := parts(&term)
		at, seen := position[(*shared).digest]
		if term.rest != nil || !seen {
			if term.rest == nil {
				position[(*shared).digest] = len(merged)
			}
			merged = append(merged, term)
			continue
		}
		first := &merged[at]
		_, total := parts(first)
		*total = Sum(Product(Number(first.factor), *total), Product(Number(term.factor), *summed))
		first.factor = 1
	}
	return merged
}
