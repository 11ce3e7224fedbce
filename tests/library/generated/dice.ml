(* Choices at random that are the same under every version of OCaml. *)

let seed = ref 1

let below limit =
  seed := ((!seed * 1103515245) + 12345) land 0x3FFFFFFF;
  (!seed lsr 8) mod limit

let pick all = List.nth all (below (List.length all))
let maybe all = if below 2 = 0 then None else Some (pick all)

let rec several count make =
  if count = 0 then [] else let first = make () in first :: several (count - 1) make

let text pieces = String.concat "" (several (below 7) (fun () -> pick pieces))

(* Does something as often as the program's argument says. *)
let repeat act = for _ = 1 to int_of_string Sys.argv.(1) do act () done
