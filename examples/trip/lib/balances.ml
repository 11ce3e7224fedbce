module Names = Map.Make (String)

(* What each person is owed, which is negative for one who owes. *)
type t = Money.t Names.t

let credit name amount (balances : t) : t =
  let before = Option.value (Names.find_opt name balances) ~default:0 in
  Names.add name (before + amount) balances

let add_expense balances (expense : Expense.t) =
  let charge balances (name, share) = credit name (-share) balances in
  let paid = credit expense.payer expense.amount balances in
  List.fold_left charge paid (Expense.debts expense)

let of_expenses expenses = List.fold_left add_expense Names.empty expenses
let to_list (balances : t) = Names.bindings balances
let total (balances : t) = Names.fold (fun _ amount sum -> sum + amount) balances 0
