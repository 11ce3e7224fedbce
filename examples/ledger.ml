(* The tutorial's bug: transfers should never change the total, yet it ends wrong. *)

type account = { owner : string; mutable balance : int }

let accounts =
  Array.map (fun owner -> { owner; balance = 100 }) [| "rent"; "food"; "books"; "travel" |]

let total () = Array.fold_left (fun sum account -> sum + account.balance) 0 accounts

let transfer source target amount =
  let debited = source.balance - amount in
  let credited = target.balance + amount in
  source.balance <- debited;
  target.balance <- credited

let closing = ref 400

let () =
  for day = 1 to 300 do
    let source = accounts.(day mod 4) in
    let target = accounts.((day + 1 + (day / 97 * 3 * (day mod 97 / 96))) mod 4) in
    transfer source target (day mod 7);
    closing := total ()
  done;
  Printf.printf "total: %d\n" !closing
