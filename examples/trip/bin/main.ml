(* A project of several files, whose balances should add up to nothing and do not. *)

(* Three households share the costs of a trip. Run to the end, then step back or ask `calls split` to find where the
   cents go. *)

open Trip

let everyone = [ "north"; "east"; "south" ]

let expenses : Expense.t list =
  [
    { what = "cabin"; payer = "north"; amount = Money.of_euros 400 0; sharers = everyone };
    { what = "food"; payer = "east"; amount = Money.of_euros 86 45; sharers = everyone };
    { what = "canoe"; payer = "south"; amount = Money.of_euros 35 0; sharers = [ "east"; "south" ] };
  ]

let report (name, amount) = Printf.printf "%-6s %8s\n" name (Money.to_string amount)

let () =
  let balances = Balances.of_expenses expenses in
  List.iter report (Balances.to_list balances);
  let total = Balances.total balances in
  Printf.printf "the balances add up to %s\n" (Money.to_string total)
