package families

var practical = []Family{
	{Name: "limits", About: "Stiff penalties on oblique limits, each passed with a probability of 0.2% to 20%", HeldOut: true, make: limits},
	{Name: "rows", About: "A weighted table with rare rows of large effect, also under CVaR", HeldOut: true, make: rareRows},
	{Name: "warm", About: "Smooth problems started at their minimizer, or up to 100 tolerances from it", HeldOut: true, make: warm, finish: displaceStart},
	{Name: "levels", About: "Problems with two cheaper levels, which mislead in a fifth of them", HeldOut: true, make: leveled},
}
