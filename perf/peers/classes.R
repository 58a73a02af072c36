# Rscript classes.R FOLDER JOB FAMILY M N: glmnet on the doubles in FOLDER, which are in column order. It prints the least seconds of a few runs.
# cv:   cv.glmnet on x.bin and y.bin, with the folds in folds.bin. It also prints the count, and writes the probabilities of new.bin to p.bin.
# path: the path at the values in alphas.bin. It writes the intercepts and the coefficients at each to b.bin.
suppressMessages(library(glmnet))
arguments <- commandArgs(trailingOnly = TRUE)
path <- function(name) file.path(arguments[1], name)
read <- function(name) readBin(path(name), "double", file.size(path(name)) / 8)
family <- arguments[3]
x <- matrix(read("x.bin"), as.integer(arguments[4]), as.integer(arguments[5]))
y <- if (family == "poisson") read("y.bin") else factor(read("y.bin"))

solve <- if (arguments[2] == "cv") {
  folds <- read("folds.bin")
  function() cv.glmnet(x, y, family = family, nlambda = 50, lambda.min.ratio = 0.01, foldid = folds, type.multinomial = "grouped")
} else {
  alphas <- read("alphas.bin")
  function() glmnet(x, y, family = family, lambda = alphas, type.multinomial = "grouped")
}
seconds <- c()
while (length(seconds) < 5 && sum(seconds) < 2) {
  started <- Sys.time()
  fit <- suppressWarnings(solve())
  seconds <- c(seconds, as.numeric(Sys.time() - started, units = "secs"))
}
cat(min(seconds))

if (arguments[2] == "cv") {
  writeBin(as.vector(predict(fit, matrix(read("new.bin"), ncol = ncol(x)), s = "lambda.min", type = "response")), path("p.bin"))
  chosen <- predict(fit, s = "lambda.min", type = "nonzero")
  cat("", length(unique(unlist(chosen))))
} else {
  models <- if (family == "multinomial") coef(fit) else list(coef(fit))
  writeBin(unlist(lapply(models, function(model) as.vector(as.matrix(model)))), path("b.bin"))
}
