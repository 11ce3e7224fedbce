(* Check then act: an entry can be evicted between `mem` and `find`. *)

let is_mended = Array.length Sys.argv > 1
let lock = Mutex.create ()
let cache = Hashtbl.create 16
let locked work = Mutex.protect lock work

let square n =
  if is_mended then Option.value (locked (fun () -> Hashtbl.find_opt cache n)) ~default:(n * n)
  else if locked (fun () -> Hashtbl.mem cache n) then locked (fun () -> Hashtbl.find cache n)
  else n * n

let () =
  for n = 1 to 30 do Hashtbl.add cache n (n * n) done;
  let evictor = Domain.spawn (fun () -> locked (fun () -> Hashtbl.remove cache 23)) in
  let reader = Domain.spawn (fun () -> List.fold_left ( + ) 0 (List.init 30 square)) in
  Domain.join evictor;
  print_int (Domain.join reader)
