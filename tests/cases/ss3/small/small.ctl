# A made-up model for the tests. It describes no real stock.
0 # empirical weights
1 # growth patterns
1 # platoons
4 1 # distribution of recruits
1 0 # settlement events
1 1 1 0 # settlement
1 # block patterns
2
2004 2005 2006 2008
1 # bounds of what varies
1 1 1 1 1 # generated lines
0 # M option
1 # growth option
1 6 -999 0 # growth ages, plus group
0 0 # added SD, spread option
1 # maturity option
2 # first mature age
1 # fecundity option
0 # hermaphroditism
2 # offsets
0.1 0.6 0.3 -1.2 0.2 3 2 0 0 0 0 0 0 0 # female M
10 30 21 0 0 0 -2 0 0 0 0 0 0 0 # female young length
40 70 52 50 5 6 2 0 0 0 0 0 0 0 # female old length
0.1 0.6 0.3 0.3 0.1 6 -3 0 0 0 0 0 0 0 # female K
0.05 0.3 0.12 0 0 0 -3 0 0 0 0 0 0 0 # female young CV
0.05 0.3 0.09 0 0 0 -3 0 0 0 0 0 0 0 # female old CV
0 1 1e-5 0 0 0 -3 0 0 0 0 0 0 0 # female weight scale
2 4 3 0 0 0 -3 0 0 0 0 0 0 0 # female weight power
20 60 38 0 0 0 -3 0 0 0 0 0 0 0 # half mature
-1 0 -0.3 0 0 0 -3 0 0 0 0 0 0 0 # maturity slope
0 3 1 0 0 0 -3 0 0 0 0 0 0 0 # fecundity a
-1 3 0 0 0 0 -3 0 0 0 0 0 0 0 # fecundity b
-1 1 0.1 0 0 0 -3 0 0 0 0 0 0 0 # male M
-1 1 0 0 0 0 -3 0 0 0 0 0 0 0 # male young length
-1 1 -0.1 0 0.2 6 3 0 0 0 0 0 0 0 # male old length
-1 1 0 0 0 0 -3 0 0 0 0 0 0 0 # male K
-1 1 0 0 0 0 -3 0 0 0 0 0 0 0 # male young CV
-1 1 0 0 0 0 -3 0 0 0 0 0 0 0 # male old CV
0 1 1.1e-5 0 0 0 -3 0 0 0 0 0 0 0 # male weight scale
2 4 3 0 0 0 -3 0 0 0 0 0 0 0 # male weight power
0.1 10 1 1 1 0 -1 0 0 0 0 0 0 0 # cohort growth
0.01 0.99 0.5 0 0 0 -1 0 0 0 0 0 0 0 # share of females
0 0 0 0 0 0 0 0 0 0 # seasonal effects
3 0 0 # stock-recruit option
4 10 6.5 0 0 0 1 0 0 0 0 0 0 0 # log R0
0.2 1 0.7 0.7 0.15 2 3 0 0 0 0 0 0 0 # steepness
0 2 0.5 0 0 0 -1 0 0 0 0 0 0 0 # sigma R
-5 5 0 0 0 0 -1 0 0 0 0 0 0 0 # regime
-1 1 0 0 0 0 -1 0 0 0 0 0 0 0 # autocorrelation
2 # deviation option
2001 2006 2 # main deviations
1 # advanced options
-3 3 0 1 # early start, early phase, late phase, late lambda
1998 2002 2005 2008 0.8 # bias ramp
0 -5 5 0 # cycles, bounds, given deviations
0.2 -2004 # ballpark
3 3 4 # F method
0 1 0.05 0.1 0.05 5 2 # initial F
1 1 0 0 0 1 # Trawl's catchability
3 1 0 1 0 0 # Survey's catchability
-9999 0 0 0 0 0
-15 15 -5 0 0 0 -1 0 0 0 0 0 0 0 # Trawl log q
-3 3 0 0 0.5 6 1 0 3 2003 2007 4 0 0 # Survey log q
0 1 0.05 0 0 0 4 0 0 0 0 0 0 0 # Survey extra SD
0.001 2 0.1 0 0 0 -5 # SD of the walk
-0.99 0.99 0 0 0 0 -6 # autocorrelation of the walk
24 2 0 0 # Trawl by length
15 0 0 1 # Sport by length
1 0 3 0 # Survey by length
10 0 0 0 # Trawl by age
12 0 0 0 # Sport by age
0 0 0 0 # Survey by age
25 60 40 0 0.5 1 2 0 0 0 0 0 1 2 # peak
-6 4 -2 0 0 0 -3 0 0 0 0 0 0 0 # top
2 8 4.5 0 0 0 3 0 0 0 0 0 0 0 # ascending
2 10 6 0 0 0 -3 0 0 0 0 0 0 0 # descending
-999 9 -999 0 0 0 -3 0 0 0 0 0 0 0 # initial
-9 9 1 0 0 0 -3 0 0 0 0 0 0 0 # final
15 45 30 0 0 0 3 0 0 0 0 0 0 0 # retention inflection
0.5 8 3 0 0 0 -3 0 0 0 0 0 0 0 # retention width
-10 10 6 0 0 0 -3 0 0 0 0 0 0 0 # retention asymptote
-5 5 0 0 0 0 -3 0 0 0 0 0 0 0 # retention male shift
0 50 15 0 0 0 -3 0 0 0 0 0 0 0 # mortality inflection
0.1 9 2 0 0 0 -3 0 0 0 0 0 0 0 # mortality width
0 1 0.4 0 0 0 -3 0 0 0 0 0 0 0 # mortality of large fish
-5 5 0 0 0 0 -3 0 0 0 0 0 0 0 # mortality male shift
10 50 24 0 0 0 2 0 0 0 0 0 0 0 # Survey inflection
1 30 10 0 0 0 -3 0 0 0 0 0 0 0 # Survey width
-9 9 -1 0 0 0 -3 0 0 0 0 0 0 0 # male inflection
-9 9 0 0 0 0 -3 0 0 0 0 0 0 0 # male width
0 2 0.9 0 0 0 -3 0 0 0 0 0 0 0 # male apex
0 6 2.5 0 0 0 -3 0 0 0 0 0 0 0 # Sport age inflection
0.1 6 1.5 0 0 0 -3 0 0 0 0 0 0 0 # Sport age width
-5 10 1 0 1.8 6 3 0 0 0 0 0 0 0 # log theta
25 60 42 0 0 0 4 # peak from 2004
25 60 44 0 0 0 -4 # peak from 2006
0 # deviations by year and age
0 # tag parameters
1 3 0.05 # variance adjustments
4 1 0.5
-9999 0 0
3 1 # last phase of lambdas, log of SDs
5 1 1 2 1 # lambdas
5 1 3 0.5 1
-9999 0 0 0 0
0 # more reports
999
