# Times an installed GPGame at the paper's settings, and prints the seconds per iteration.
# Usage: Rscript time_gpgame.R VARIABLES METHOD INITIAL ITERATIONS
suppressMessages(library(GPGame))
arguments <- commandArgs(trailingOnly = TRUE)
d <- as.integer(arguments[1])
criterion <- if (arguments[2] == "sur") "sur" else "psim"
initial <- as.integer(arguments[3])
iterations <- as.integer(arguments[4])

p1 <- function(u) {
  x1 <- 15 * u[1] - 5
  x2 <- 15 * u[2]
  valley <- x2 - 5.1 * (x1 / (2 * pi))^2 - 6
  ripple <- (1 - 1 / (8 * pi)) * cos(x1) + 1
  c((valley + 5 * x1 / pi)^2 + 10 * ripple,
    -sqrt((10.5 - x1) * (x1 + 5.5) * (x2 + 0.5)) - valley^2 / 30 - ripple / 3)
}

differential_game <- function(u) {
  times <- 0.1 * (0:39)
  basis <- if (d == 8) cbind(rep(1, 40)) else cbind(1 - times / 4, times / 4)
  pushes <- basis %*% matrix(12 * u - 6, ncol = 8)  # by step; a column per player and axis
  influence <- exp(-outer(times, rep(c(0.25, 0, 0.5, 0), each = 2)))
  final <- c(0, 0.5) + 0.1 * rowSums(matrix(colSums(influence * pushes), nrow = 2))
  targets <- matrix(c(-1, -1, 1, -1, 1, 1, -1, 1), nrow = 2)
  (colSums((final - targets)^2) + 0.1 * colSums(matrix(colSums(pushes^2), nrow = 2))) / 2
}

# The clock runs from the last call of the design to the call that ends the last iteration.
calls <- 0
start <- NA
timed <- function(u, ...) {
  calls <<- calls + 1
  if (calls == initial) start <<- proc.time()[["elapsed"]]
  if (calls == initial + iterations) {
    seconds <- (proc.time()[["elapsed"]] - start) / iterations
    cat("\n", as.character(packageVersion("GPGame")), seconds, "\n")
    quit(save = "no")
  }
  if (d == 2) p1(u) else differential_game(u)
}

players <- if (d == 2) 2 else 4
subsets <- list(filter = c("window", "Pnash"), nsimPoints = 1296, ncandPoints = 256, randomFilter = TRUE)
solve_game(
  timed, equilibrium = "NE", crit = criterion, n.init = initial, n.ite = iterations + 1,
  d = d, nobj = players, x.to.obj = rep(seq_len(players), each = d / players),
  integcontrol = list(
    n.s = rep(if (d == 2) 31 else 17, players), gridtype = if (d == 2) "cartesian" else "lhs"
  ),
  simucontrol = list(n.sim = 20, n.ynew = 20), filtercontrol = if (d > 2) subsets,
  ncores = 1, trace = 0, seed = 1
)
