# Makes the R files in this folder, from invented data: Rscript make.R
traps <- structure(data.frame(x = c(0, 30, 60), y = 0, row.names = c("A1", "A2", "A3")),
                   detector = "multi", usage = matrix(c(1,0,1, 1,1,1, 1,1,0), 3))
made <- function(cells) structure(cells, class = "capthist", traps = traps, session = "1",
                                  covariates = data.frame(sex = factor(c("M", NA))))
cells <- array(0, c(2, 3, 3), list(c("0201", "7.10"), 1:3, 1:3))
cells[1, 1, 1] <- cells[1, 3, 2] <- 1; cells[2, 2, 3] <- -1
saveRDS(made(cells), "new.rds")
old <- made(matrix(c(1, 0, 0, -3, 2, 0), 2, dimnames = list(c("0201", "7.10"), 1:3)))
other <- lm(x ~ 1, traps)
save(old, other, file = "old.RData", compress = "xz")

captures <- data.frame(
  tag = c("0201", "0201", "b"), date = as.Date(c("2024-05-01", "2024-05-03", "2024-05-03")),
  trap = factor(c("A1", "A2", "A3")), mass = c(20L, NA, NA), adult = c(TRUE, TRUE, NA))
stations <- data.frame(x = c(0, 30, 60), y = 0, row.names = c("A1", "A2", "A3"))
save(captures, stations, file = "tables.rda")
saveRDS(matrix(c(1L, 0L, 0L, 1L, 1L, 1L), 2), "matrix.rds")
seen <- as.POSIXct(c("2024-05-01 23:30", "2024-05-02 08:00"), tz = "Australia/Sydney")
saveRDS(list(notes = "none", photos = data.frame(id = "a", timestamp = seen)), "list.rds")
