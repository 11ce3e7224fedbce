(* Data larger than the budget: open it with --budget 4MiB and watch the timeline. *)

let rec count_up low high =
  if low > high then [] else low :: count_up (low + 1) high

let () =
  let numbers = count_up 1 2_000_000 in
  let squares = List.rev_map (fun n -> n * n mod 1000) numbers in
  Printf.printf "%d\n" (List.fold_left ( + ) 0 squares)
