# Identity checks and investment subscriptions. The default profile.
# "Our choice" marks a value that the original contract leaves open.
name: rialto

format:
  body:
    event_id: "{event_id}"
    event_type: "{event_type}"
    source: "{source}"
    org_id: "{org_id}"
    timestamp: "{timestamp}"
    version: "1"
    data: "{data}"
  headers:
    X-Rialto-Signature: "{signature}"
    X-Rialto-Event-Type: "{event_type}"
    X-Rialto-Event-Id: "{event_id}"
    X-Rialto-Delivery-Id: "{delivery_id}"
    X-Rialto-Timestamp: "{timestamp}"
    User-Agent: Rialto-Webhooks/1.0
  signature:
    signs: "{body}"
    encoding: hex
    prefix: "sha256="
  secret:
    encoding: hex # our choice
    key: text

policy:
  retry_schedule: [30s, 2m, 15m, 1h, 4h, 12h, 24h]
  attempt_timeout: 30s
  max_endpoints: 50 # our choice
  test_event_type: test.ping

# The contract fixes the fields of the KYC types only. Those of the others are our choice, so none
# is required. The source rialto.issuance is our choice too.
catalog:
  kyc.session.created:
    description: A user began an identity check.
    group: KYC
    source: rialto.identity
    schema:
      type: object
      required: [session_id, user_id, status]
      properties: &kyc
        session_id: {type: string, description: The identity check.}
        user_id: {type: string, description: The user being checked.}
        status: {type: string, description: Where the check stands now.}
      examples:
        - {session_id: kyc_7f3a91c2, user_id: usr_52d8e0b4, status: created}

  kyc.session.pii_submitted:
    description: The user handed in their personal details.
    group: KYC
    source: rialto.identity
    schema:
      type: object
      required: [session_id, user_id, status]
      properties: *kyc
      examples:
        - {session_id: kyc_7f3a91c2, user_id: usr_52d8e0b4, status: pii_submitted}

  kyc.session.processing:
    description: The details are being checked.
    group: KYC
    source: rialto.identity
    schema:
      type: object
      required: [session_id, user_id, status]
      properties: *kyc
      examples:
        - {session_id: kyc_7f3a91c2, user_id: usr_52d8e0b4, status: processing}

  kyc.session.approved:
    description: The user's identity was confirmed.
    group: KYC
    source: rialto.identity
    schema:
      type: object
      required: [session_id, user_id, status]
      properties: *kyc
      examples:
        - {session_id: kyc_7f3a91c2, user_id: usr_52d8e0b4, status: approved}

  kyc.session.denied:
    description: The user did not pass the identity check.
    group: KYC
    source: rialto.identity
    schema:
      type: object
      required: [session_id, user_id, status]
      properties: *kyc
      examples:
        - {session_id: kyc_7f3a91c2, user_id: usr_52d8e0b4, status: denied}

  kyc.session.requires_review:
    description: The check needs a person's decision.
    group: KYC
    source: rialto.identity
    schema:
      type: object
      required: [session_id, user_id, status]
      properties: *kyc
      examples:
        - {session_id: kyc_7f3a91c2, user_id: usr_52d8e0b4, status: requires_review}

  accreditation.session.created:
    description: An investor began an accreditation review.
    group: Accreditation
    source: rialto.identity
    schema:
      type: object
      properties: &accreditation
        session_id: {type: string, description: The accreditation review.}
        user_id: {type: string, description: The investor under review.}
        status: {type: string, description: Where the review stands now.}
      examples:
        - {session_id: acc_c41e6d07, user_id: usr_52d8e0b4, status: created}

  accreditation.session.submitted:
    description: The investor sent their evidence in for review.
    group: Accreditation
    source: rialto.identity
    schema:
      type: object
      properties: *accreditation
      examples:
        - {session_id: acc_c41e6d07, user_id: usr_52d8e0b4, status: submitted}

  accreditation.session.more_info_needed:
    description: The reviewer asked the investor for more evidence.
    group: Accreditation
    source: rialto.identity
    schema:
      type: object
      properties: *accreditation
      examples:
        - {session_id: acc_c41e6d07, user_id: usr_52d8e0b4, status: more_info_needed}

  accreditation.session.approved:
    description: The investor was found to be accredited.
    group: Accreditation
    source: rialto.identity
    schema:
      type: object
      properties: *accreditation
      examples:
        - {session_id: acc_c41e6d07, user_id: usr_52d8e0b4, status: approved}

  accreditation.session.denied:
    description: The investor was not found to be accredited.
    group: Accreditation
    source: rialto.identity
    schema:
      type: object
      properties: *accreditation
      examples:
        - {session_id: acc_c41e6d07, user_id: usr_52d8e0b4, status: denied}

  accreditation.document.uploaded:
    description: The investor added a document to their review.
    group: Accreditation
    source: rialto.identity
    schema:
      type: object
      properties:
        session_id: {type: string, description: The accreditation review.}
        user_id: {type: string, description: The investor under review.}
        document_id: {type: string, description: The new document.}
      examples:
        - {session_id: acc_c41e6d07, user_id: usr_52d8e0b4, document_id: doc_90b27af5}

  subscription.created:
    description: An investor began a subscription to an offering.
    group: Subscription
    source: rialto.issuance
    schema:
      type: object
      properties: &subscription
        subscription_id: {type: string, description: The subscription.}
        offering_id: {type: string, description: The offering subscribed to.}
        user_id: {type: string, description: The investor.}
        status: {type: string, description: Where the subscription stands now.}
      examples:
        - {subscription_id: sub_1e8c44d9, offering_id: off_63f0a2b7, user_id: usr_52d8e0b4, status: created}

  subscription.signed:
    description: The investor signed the subscription agreement.
    group: Subscription
    source: rialto.issuance
    schema:
      type: object
      properties: *subscription
      examples:
        - {subscription_id: sub_1e8c44d9, offering_id: off_63f0a2b7, user_id: usr_52d8e0b4, status: signed}

  subscription.funded:
    description: The investor's payment arrived.
    group: Subscription
    source: rialto.issuance
    schema:
      type: object
      properties: *subscription
      examples:
        - {subscription_id: sub_1e8c44d9, offering_id: off_63f0a2b7, user_id: usr_52d8e0b4, status: funded}

  subscription.approved:
    description: The issuer accepted the subscription.
    group: Subscription
    source: rialto.issuance
    schema:
      type: object
      properties: *subscription
      examples:
        - {subscription_id: sub_1e8c44d9, offering_id: off_63f0a2b7, user_id: usr_52d8e0b4, status: approved}

  subscription.rejected:
    description: The issuer turned the subscription down.
    group: Subscription
    source: rialto.issuance
    schema:
      type: object
      properties: *subscription
      examples:
        - {subscription_id: sub_1e8c44d9, offering_id: off_63f0a2b7, user_id: usr_52d8e0b4, status: rejected}

  subscription.completed:
    description: The subscription closed, with nothing left to do.
    group: Subscription
    source: rialto.issuance
    schema:
      type: object
      properties: *subscription
      examples:
        - {subscription_id: sub_1e8c44d9, offering_id: off_63f0a2b7, user_id: usr_52d8e0b4, status: completed}

  subscription.cancelled:
    description: The subscription was withdrawn before it closed.
    group: Subscription
    source: rialto.issuance
    schema:
      type: object
      properties: *subscription
      examples:
        - {subscription_id: sub_1e8c44d9, offering_id: off_63f0a2b7, user_id: usr_52d8e0b4, status: cancelled}

  subscription.info_requested:
    description: The issuer asked the investor for more information.
    group: Subscription
    source: rialto.issuance
    schema:
      type: object
      properties: *subscription
      examples:
        - {subscription_id: sub_1e8c44d9, offering_id: off_63f0a2b7, user_id: usr_52d8e0b4, status: info_requested}

  subscription.voided:
    description: The subscription was declared to have no effect.
    group: Subscription
    source: rialto.issuance
    schema:
      type: object
      properties: *subscription
      examples:
        - {subscription_id: sub_1e8c44d9, offering_id: off_63f0a2b7, user_id: usr_52d8e0b4, status: voided}

  shares.issued:
    description: The investor received the shares of a subscription.
    group: Subscription
    source: rialto.issuance
    schema:
      type: object
      properties:
        subscription_id: {type: string, description: The subscription.}
        offering_id: {type: string, description: The offering subscribed to.}
        user_id: {type: string, description: The investor.}
      examples:
        - {subscription_id: sub_1e8c44d9, offering_id: off_63f0a2b7, user_id: usr_52d8e0b4}
