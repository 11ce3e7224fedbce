(* Pascal's triangle in two dimensions: every row is kept, and a column is read at the end. *)
let n = 600

let rec next_row left = function [] -> [ left ] | x :: rest -> ((left + x) mod 1_000_003) :: next_row x rest
let rec rows i = function row :: _ as all when i > 0 -> rows (i - 1) (next_row 0 row :: all) | all -> all
let rec at i = function [] -> 0 | x :: rest -> if i = 0 then x else at (i - 1) rest
let () = print_int (List.fold_left (fun sum row -> (sum + at 20 row) mod 1_000_003) 0 (rows n [ [ 1 ] ])); print_newline ()
