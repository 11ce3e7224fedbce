(* A long run: sorts lists of numbers for over a hundred million tocks. *)

let rec merge a b =
  match (a, b) with
  | [], rest | rest, [] -> rest
  | x :: xs, y :: ys ->
      if x <= y then x :: merge xs b
      else y :: merge a ys

let rec split left right = function
  | [] -> (left, right)
  | x :: rest -> split (x :: right) left rest

let rec sort = function
  | ([] | [ _ ]) as short -> short
  | list ->
      let left, right = split [] [] list in
      merge (sort left) (sort right)

let scrambled seed count =
  List.init count (fun i -> (i + seed) * (i + 7919) mod 10007)

let () =
  for round = 1 to 24 do
    let sorted = sort (scrambled round 20_000) in
    Printf.printf "round %2d: the median is %d\n" round (List.nth sorted 10_000)
  done
