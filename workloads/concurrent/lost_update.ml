(* A lost update: one counter of several is read and written outside its lock. *)

let is_mended = Array.length Sys.argv > 1
let lock = Mutex.create ()
let served = ref 0
let errors = Atomic.make 0

let serve request =
  Mutex.protect lock (fun () -> incr served);
  if request mod 40 = 7 then
    if is_mended then Atomic.incr errors else Atomic.set errors (Atomic.get errors + 1)

let () =
  let worker () = for request = 1 to 100 do serve request done in
  List.iter Domain.join (List.init 2 (fun _ -> Domain.spawn worker));
  Printf.printf "%d served, %d errors\n" !served (Atomic.get errors)
