# Runs one task with an installed GPGame. It reads NAME.in and writes NAME.out, as bridge.py expects.
suppressMessages({
  library(GPGame)
  library(DiceKriging)
})
given <- function(name) unname(as.matrix(read.table(paste0(name, ".in"))))
answer <- function(name, value) {
  write.table(value, paste0(name, ".out"), row.names = FALSE, col.names = FALSE)
}

# GPGame wants the first player's action to vary fastest.
profiles <- given("profiles")
place <- do.call(order, rev(as.data.frame(profiles)))
profiles <- profiles[place, ]
row_of <- function(numbers) match(numbers + 1, place)
grid <- given("grid")[place, ]
game <- list(integ.pts = grid, expanded.indices = profiles, n.s = apply(profiles, 2, max))
players <- ncol(profiles)
points <- given("points")
costs <- given("costs")
noise <- if (file.exists("noise.in")) given("noise")
seed <- c(given("seed"))
set.seed(seed)

# With the settings that solve_game uses by default, and any hyperparameters that are given.
kriging <- function(lengths = NULL, variances = NULL, scales = rep(1, players)) {
  lapply(seq_len(players), function(i) {
    km(
      design = points, response = costs[, i] / scales[i], covtype = "matern5_2",
      lower = rep(0.1, ncol(grid)), upper = rep(1, ncol(grid)), nugget = if (is.null(noise)) 1e-8,
      noise.var = if (!is.null(noise)) noise[, i] / scales[i]^2,
      coef.cov = lengths[i, ], coef.var = variances[i], control = list(trace = FALSE)
    )
  })
}
models <- kriging()
predicted <- function(part, at = grid) {
  sapply(models, function(model) {
    predict(model, at, "UK", se.compute = part == "sd", light.return = TRUE, checkNames = FALSE)[[part]]
  })
}

# Of the profiles of least regret under the mean, the one of greatest P_E, and that P_E.
estimate <- function() {
  means <- predicted("mean")
  lines <- sapply(seq_len(players), function(i) profiles[, -i, drop = FALSE] %*% max(profiles)^(2:players))
  regrets <- sapply(seq_len(players), function(i) {
    (means[, i] - ave(means[, i], lines[, i], FUN = min)) / sd(costs[, i])
  })
  best <- order(apply(regrets, 1, max))[1:100]
  read <- which(rowSums(sapply(seq_len(players), function(i) lines[, i] %in% lines[best, i])) > 0)
  part <- list(integ.pts = grid[read, ], expanded.indices = profiles[read, ])
  chances <- crit_PNash(match(best, read), part, "simu", models, control = list(nsim = 500))
  c(place[best[which.max(chances)]] - 1, max(chances))
}

iteration <- function() {
  rows <- row_of(given("candidates"))
  answer("log_likelihood", sapply(models, function(model) model@logLik))
  answer("lengths", t(sapply(models, function(model) model@covariance@range.val)))
  answer("variance", sapply(models, function(model) model@covariance@sd2))
  for (fit in c("own", "given")) {
    if (fit == "given") models <<- kriging(given("lengths"), given("variances"))
    answer(paste0("mean_", fit), predicted("mean", grid[rows, ]))
    answer(paste0("sd_", fit), predicted("sd", grid[rows, ]))
    draws <- list(nsim = c(given("draws")))
    answer(paste0("pe_", fit), crit_PNash(rows, game, "simu", models, control = draws))
  }
  updates <- lapply(models, KrigInv::precomputeUpdateData, integration.points = grid)
  paths <- given("paths")[place, ]
  sets <- split(seq_len(ncol(paths)), (seq_len(ncol(paths)) - 1) %/% (20 * players))
  # Twice, since the outcomes are random even when the paths are given.
  for (name in c("sur", "sur_again")) {
    answer(name, t(sapply(sets, function(set) {
      sapply(rows, crit_SUR_Eq, models, game, paths[, set], updates, "NE", n.ynew = 20, IS = TRUE)
    })))
  }
  # Its optimiser hardly moves a large variance, so it also gets the costs on a scale of 1.
  scales <- apply(costs, 2, sd)
  fits <- sapply(kriging(scales = scales), function(model) model@logLik)
  answer("log_likelihood_standardised", fits - nrow(costs) * log(scales))
}

# Until the estimate is the true equilibrium with a P_E over 0.99. It is one call of solve_game,
# because only from its second iteration on does that leave out the profiles it has evaluated.
run <- function(criterion) {
  table <- given("table")[place, ]
  budget <- c(given("budget"))
  trace <- c()
  simulator <- function(u, ...) {
    models <<- dynGet("model")
    latest <- estimate()
    answer("estimates", trace <<- c(trace, latest[1]))
    if (latest[1] == given("equilibrium") && latest[2] > 0.99 || models[[1]]@n == budget) quit("no")
    table[which.min(colSums((t(grid) - u)^2)), ]
  }
  solve_game(
    simulator, crit = criterion, model = models, n.ite = budget, d = ncol(grid), nobj = players,
    integcontrol = game, simucontrol = list(n.sim = 20, n.ynew = 20), trace = 0, seed = seed + 1
  )
  stop("GPGame gave up before it had spent the budget.")
}

switch(commandArgs(trailingOnly = TRUE),
  iteration = iteration(),
  estimate = answer("estimate", estimate()[1]),
  pe = run("psim"),
  sur = run("sur")
)
