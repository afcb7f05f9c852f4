# A made-up model for the tests.
1 2 # benchmarks, MSY
0.45 0.35 # SPR and biomass targets
0 0 0 0 0 0 -999 0 -999 0 # years of the benchmarks
1 # basis of relative F
1 # forecast at the SPR target
2 # forecast years
1 # multiplier of F
0 0 -3 0 -999 0 # years of the forecast's means
0 # selectivity
1 0.4 0.1 1 # harvest rule
3 3 0 1 0 # loops and recruitment
2020 0 # first year of caps, implementation error
0 1999 2002 # rebuilder
1 2 # relative F, basis of caps
-9999 -1
-9999 -1
-9999 -1
2 # basis of fixed catches
-9999 1 1 0
999
