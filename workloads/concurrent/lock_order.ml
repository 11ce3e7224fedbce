(* Lock order: a transfer locks its source first, whichever account that is. *)

let is_mended = Array.length Sys.argv > 1

type account = { number : int; lock : Mutex.t; mutable balance : int }

let accounts = Array.init 6 (fun number -> { number; lock = Mutex.create (); balance = 50 })

let transfer source target =
  let first, second = if is_mended && target.number < source.number then (target, source) else (source, target) in
  Mutex.lock first.lock;
  Mutex.lock second.lock;
  source.balance <- source.balance - 1;
  target.balance <- target.balance + 1;
  Mutex.unlock second.lock;
  Mutex.unlock first.lock

let () =
  let payroll () = for i = 1 to 5 do transfer accounts.(0) accounts.(i) done in
  let refund () = transfer accounts.(4) accounts.(0) in
  List.iter Domain.join [ Domain.spawn payroll; Domain.spawn refund ];
  print_int (Array.fold_left (fun sum account -> sum + account.balance) 0 accounts)
