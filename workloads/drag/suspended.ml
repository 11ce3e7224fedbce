(* Each batch is held by a suspension that will only count it. *)
let n = 2000

let rec range low high = if low > high then [] else low :: range (low + 1) high
let rec length = function [] -> 0 | _ :: rest -> 1 + length rest
let rec batch size = if size = 0 then [] else range size (size + 50) :: batch (size - 1)

let rec counts i found =
  if i = 0 then found
  else
    let rows = batch 20 in
    counts (i - 1) (lazy (length rows) :: found)

let rec total sum = function [] -> sum | count :: rest -> total (sum + Lazy.force count) rest

let () = print_int (total 0 (counts n [])); print_newline ()
