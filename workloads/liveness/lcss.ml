(* Longest common subsequence. Each entry of a row carries its subsequence, and only the length is printed. *)
let rec letters i seed = if i = 0 then [] else (seed mod 4) :: letters (i - 1) (seed * 48271 mod 2147483647)

let rec next_row x ys above ((corner_length, corner) as _diagonal) ((left_length, _) as left) =
  match (ys, above) with
  | y :: ys, ((up_length, _) as up) :: above ->
      let here = if x - y = 0 then (corner_length + 1, x :: corner) else if up_length - left_length > 0 then up else left in
      here :: next_row x ys above up here
  | _ -> []

let rec rows xs ys row = match xs with [] -> row | x :: xs -> rows xs ys (next_row x ys row (0, []) (0, []))
let rec blank = function [] -> [] | _ :: rest -> (0, []) :: blank rest
let rec last_length best = function [] -> best | (length, _) :: rest -> last_length length rest

let () =
  let ys = letters 1500 7 in
  print_int (last_length 0 (rows (letters 1500 1) ys (blank ys))); print_newline ()
