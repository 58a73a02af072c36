# Rscript leaps.R TABLE.csv COUNT: the best subset for the last column. Prints the least seconds of three runs, and the columns from 0.
arguments <- commandArgs(trailingOnly = TRUE)
table <- as.matrix(read.csv(arguments[1], header = FALSE))
count <- as.integer(arguments[2])
x <- table[, -ncol(table)]
y <- table[, ncol(table)]
seconds <- Inf
for (run in 1:3) {
  start <- Sys.time()
  fit <- leaps::regsubsets(x, y, nvmax = count, method = "exhaustive", really.big = TRUE)
  seconds <- min(seconds, as.numeric(Sys.time() - start, units = "secs"))
}
cat(seconds, match(names(coef(fit, count))[-1], colnames(x)) - 1)
