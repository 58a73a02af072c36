# Rscript glmnet.R FOLDER M N K: prints the median seconds of a path, then the objective at each alpha.
# The folder holds a.bin, y.bin and alphas.bin, as doubles in column order.
suppressMessages(library(glmnet))
arguments <- commandArgs(trailingOnly = TRUE)
sizes <- as.integer(arguments[2:4])
read <- function(name) {
  path <- file.path(arguments[1], name)
  readBin(path, "double", file.size(path) / 8)
}
a <- matrix(read("a.bin"), sizes[1], sizes[2])
y <- matrix(read("y.bin"), sizes[1], sizes[3])
alphas <- read("alphas.bin")

solve_path <- function() glmnet(a, y, family = "mgaussian", lambda = alphas / nrow(a), intercept = FALSE, standardize = FALSE)
fit <- solve_path()
seconds <- median(replicate(3, system.time(solve_path())[["elapsed"]]))
objectives <- sapply(seq_along(fit$lambda), function(step) {
  z <- sapply(fit$beta, function(signal) signal[, step])
  rows <- rowSums(z^2) > 0
  misfit <- a[, rows, drop = FALSE] %*% z[rows, , drop = FALSE] - y
  sum(sqrt(rowSums(z^2))) + sum(misfit^2) / (2 * alphas[step])
})
cat(format(c(seconds, objectives), digits = 15))
