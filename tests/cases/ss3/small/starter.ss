# A made-up model for the tests. It describes no real stock.
small.dat
small.ctl
0 # starting values from the .par file
0 1 0 0 0 # screen, reports, checkup, trace, cumulative report
1 # priors of fixed parameters
1 # soft bounds
1 # bootstrap files
10 # last phase
0 1 0 # MCMC burn, thinning, jitter
-1 -1 0 # reported years
0.0001 # convergence
0 # retrospective year
2 # youngest age of summary biomass
1 1 4 # depletion and SPR
4 2 5 # units and ages of F
0 # basis of F
0 0 # MCMC detail, tolerance of the key
3.30
