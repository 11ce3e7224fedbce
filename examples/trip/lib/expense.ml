type t = { what : string; payer : string; amount : Money.t; sharers : string list }

(* Each sharer, with what that sharer owes for the expense. *)
let debts expense =
  let shares = Money.split expense.amount (List.length expense.sharers) in
  List.combine expense.sharers shares
