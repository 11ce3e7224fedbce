(* All placements of queens are built, a row at a time, and then counted. *)
let n = 10

let rec is_safe column distance = function
  | [] -> true
  | other :: rest -> other - column <> 0 && abs (other - column) - distance <> 0 && is_safe column (distance + 1) rest

let rec place column board onto =
  if column = 0 then onto else place (column - 1) board (if is_safe column 1 board then (column :: board) :: onto else onto)

let rec extend boards onto = match boards with [] -> onto | board :: rest -> extend rest (place n board onto)
let rec solve row = if row = 0 then [ [] ] else extend (solve (row - 1)) []
let () = print_int (List.length (solve n)); print_newline ()
