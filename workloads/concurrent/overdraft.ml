(* Check then act: the balance is tested under the lock, and changed under it again. *)

let is_mended = Array.length Sys.argv > 1
let lock = Mutex.create ()
let balance = ref 100

let withdraw amount =
  if is_mended then
    Mutex.protect lock (fun () -> if !balance >= amount then balance := !balance - amount)
  else if Mutex.protect lock (fun () -> !balance >= amount) then
    Mutex.protect lock (fun () -> balance := !balance - amount)

let () =
  let customer () = for _ = 1 to 12 do withdraw 10 done in
  List.iter Thread.join (List.init 3 (fun _ -> Thread.create customer ()));
  assert (!balance >= 0)
