(* Splits a bill among friends, in cents. One of its tests fails. *)

type share = { name : string; cents : int }

(* The first few pay one cent more, so that nothing is lost to rounding. *)
let share_of ~total ~count position =
  let even = total / count in
  if position <= total mod count then
    even + 1
  else
    even

let split total names =
  let count = List.length names in
  List.mapi (fun position name -> { name; cents = share_of ~total ~count position }) names

let amounts total names = List.map (fun share -> share.cents) (split total names)

let%test "nobody pays nothing" = split 500 [] = []

let%test "everyone is named" =
  List.map (fun share -> share.name) (split 900 [ "Ada"; "Bo" ]) = [ "Ada"; "Bo" ]

let%test "a cent is left over" = amounts 1000 [ "Ada"; "Bo"; "Cy" ] = [ 334; 333; 333 ]
