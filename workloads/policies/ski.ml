(* Random SKI terms, reduced for a while. Terms share their parts, and the results are all measured at the end. *)
let n = 3000

type term = S | K | I | Apply of term * term

let next seed = seed * 48271 mod 2147483647

let rec random size seed =
  if size <= 1 then ((match seed / 7 mod 5 with 0 | 1 | 2 -> S | 3 -> K | _ -> I), next seed)
  else
    let share = 1 + (seed mod (size - 1)) in
    let left, seed = random share (next seed) in
    let right, seed = random (size - share) seed in
    (Apply (left, right), seed)

let rec reduce fuel head arguments =
  match (head, arguments) with
  | Apply (f, x), _ -> reduce fuel f (x :: arguments)
  | I, x :: rest when fuel > 0 -> reduce (fuel - 1) x rest
  | K, x :: _ :: rest when fuel > 0 -> reduce (fuel - 1) x rest
  | S, f :: g :: x :: rest when fuel > 0 -> reduce (fuel - 1) f (x :: Apply (g, x) :: rest)
  | _ -> List.fold_left (fun f x -> Apply (f, x)) head arguments

let rec size depth = function Apply (f, x) when depth > 0 -> size (depth - 1) f + size (depth - 1) x | _ -> 1
let rec results i seed all = if i = 0 then all else let term, seed = random 30 seed in results (i - 1) seed (reduce 60 term [] :: all)
let () = print_int (List.fold_left (fun sum term -> sum + size 6 term) 0 (results n 1 [])); print_newline ()
