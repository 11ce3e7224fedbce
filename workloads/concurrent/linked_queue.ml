(* A broken lock-free queue: a node is linked in by a plain write, not by compare-and-set. *)

let is_mended = Array.length Sys.argv > 1

type node = { item : int; next : node option Atomic.t }

let first = { item = 0; next = Atomic.make None }
let tail = Atomic.make first

let rec link node =
  let last = Atomic.get tail in
  match Atomic.get last.next with
  | Some newer -> ignore (Atomic.compare_and_set tail last newer); link node
  | None ->
    let is_linked =
      if is_mended then Atomic.compare_and_set last.next None (Some node)
      else (Atomic.set last.next (Some node); true)
    in
    if is_linked then ignore (Atomic.compare_and_set tail last node) else link node

let rec sum node = node.item + match Atomic.get node.next with Some next -> sum next | None -> 0

let () =
  let producer () = for item = 1 to 5 do link { item; next = Atomic.make None } done in
  List.iter Domain.join [ Domain.spawn producer; Domain.spawn producer ];
  assert (sum first = 30)
