package fem

func gather[T any](values []T, indices []int32) []T {
	picked := make([]T, len(indices))
	for i, index := range indices {
		picked[i] = values[index]
	}
	return picked
}

// convert applies f to each item, and keeps nil as it is.
func convert[T, U any](items []T, f func(T) U) []U {
	var converted []U
	for _, item := range items {
		converted = append(converted, f(item))
	}
	return converted
}

// indices returns 0, 1, …, n-1.
func indices(n int) []int32 {
	list := make([]int32, n)
	for i := range list {
		list[i] = int32(i)
	}
	return list
}

// zeros is sized, with the entries cleared.
func zeros(slice *[]float64, n int) []float64 {
	values := sized(slice, n)
	clear(values)
	return values
}
