"""The fast solver for Problem 2.1: a working-set method with safe screening, compiled by numba.

Each day it minimises

    f(w) = ½ wᵀHw − κμᵀw + c‖w − p‖₁   subject to   Σ wᵢ = 1 and 0 ≤ wᵢ ≤ uᵢ,

where p is yesterday's portfolio and u holds the upper bounds. The Hessian is H = scale · XᵀX + D,
for the window's centred returns X (days × assets) and a diagonal D that comes from shrinkage. With
z = Xw, the gradient of the smooth part is gᵢ = scale · xᵢ·z + Dᵢwᵢ − κμᵢ, so the covariance matrix
is never formed. The code calls −κμᵢ the linear term, and Dᵢ the diagonal.

The marginal cost of buying asset i and the marginal gain from selling it are each gᵢ ± c, with the
sign of wᵢ − pᵢ after the trade. The portfolio is optimal when no sale gains more than the cheapest
purchase costs. The values 0, pᵢ and uᵢ, where f bends or ends, are the breakpoints of a weight,
and a weight that lies strictly between two of them is free.

- `working_set` rolls through the days, and chooses the few assets to optimise over. Start there.
- `rolling` keeps the window's moments and the portfolio from one day to the next.
- `subproblem` optimises over the working set.
- `dual_newton` gives a warm start when shrinkage makes a great many weights move at once.
- `all_windows` runs the windows on threads, and `compiling` sets numba's options.
"""
