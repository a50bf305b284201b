# Custody of digital assets, with one endpoint per organization and routes of its own.
# "Our choice" marks a value that the original contract leaves open.
name: custody

format:
  body:
    eventType: "{event_type}"
    entityType: "{entity_type}"
    entityId: "{entity_id}"
    timestamp: "{timestamp}"
    data: "{data}"
  headers:
    X-Webhook-Signature: "{signature}"
  signature:
    signs: "{body}"
    encoding: hex
  secret:
    encoding: base64
    key: text # the base64 text itself is the key

policy:
  retry_schedule: [10s, 30s, 1m, 5m, 15m] # six attempts: our reading of the contract
  attempt_timeout: 5s
  max_endpoints: 1
  new_secret_on_url_change: true
  test_event_type: webhook.test

routes: [outbound]

catalog:
  transaction.created:
    description: A deposit, withdrawal or internal transfer began.
    group: Transactions
    entity_id: "{data.transactionId}"
    schema:
      type: object
      required: [transactionId, type, status, vaultId, assetId, assetSymbol, assetNetwork, amount,
        sourceAddress, destinationAddress, createdAt]
      properties:
        <<: &transaction
          transactionId: {type: string, description: The transaction.}
          type: {type: string, enum: [Deposit, Withdrawal, InternalTransfer], description: Which way the funds move.}
          status:
            type: string
            enum: &statuses [Submitted, PendingSignature, Broadcasting, Confirming, Completed, Failed, Cancelled]
            description: Where the transaction stands now.
          vaultId: {type: string, description: The vault concerned.}
          vaultExternalId: {type: [string, "null"], description: The customer's own id for the vault.}
          vaultName: {type: [string, "null"], description: The vault's name.}
          assetId: {type: string, description: The asset moved.}
          assetSymbol: {type: string, description: The asset's ticker.}
          assetNetwork: {type: string, description: The network that carries the asset.}
          sourceWalletId: {type: [string, "null"], description: The wallet that pays.}
          destinationWalletId: {type: [string, "null"], description: The wallet that is paid.}
          amount: {type: string, pattern: &decimal "^-?[0-9]+([.][0-9]+)?$", description: How much of the asset moves.}
          sourceAddress: {type: string, description: The address that pays.}
          destinationAddress: {type: string, description: The address that is paid.}
          destinationTag: {type: [string, "null"], description: The tag or memo that goes with that address.}
          txHash: {type: [string, "null"], description: The transaction's hash on the network.}
          networkFee: {type: [string, "null"], pattern: *decimal, description: What the network charged.}
          feeCurrency: {type: [string, "null"], description: The asset in which the fee is paid.}
          amountUSD: {type: [string, "null"], pattern: *decimal, description: The amount in US dollars.}
          feeUSD: {type: [string, "null"], pattern: *decimal, description: The fee in US dollars.}
          note: {type: [string, "null"], description: Free text from whoever made the transaction.}
        createdAt: {type: string, format: date-time, description: When the transaction began.}
      examples:
        - transactionId: "2c6f8a15-b04d-47e9-93a2-d18e5b70c4f6"
          type: Withdrawal
          status: Submitted
          vaultId: "5e2b7c90-13af-4d68-b4e1-9a06f3c8d751"
          vaultName: Treasury
          assetId: a94c1f68-7d20-4b3e-85c9-e2b0d6417f3a
          assetSymbol: ETH
          assetNetwork: Ethereum
          amount: "1.25"
          sourceAddress: "0x4b1d9e70a3c25f8816e0d7c4a9b3f2015c68e7da"
          destinationAddress: "0x9f07c2e5b8146ad3e07b5c91f4d28a6630be1c45"
          txHash: null
          amountUSD: "3912.50"
          createdAt: "2026-01-05T08:00:00.000Z"

  transaction.status.updated:
    description: A transaction moved to another status.
    group: Transactions
    entity_id: "{data.transactionId}"
    schema:
      type: object
      required: [transactionId, type, status, vaultId, assetId, assetSymbol, assetNetwork, amount,
        sourceAddress, destinationAddress, previousStatus]
      properties:
        <<: *transaction
        previousStatus: {type: string, enum: *statuses, description: Where the transaction stood before.}
        failureReason: {type: [string, "null"], description: Why the transaction failed.}
        completedAt: {type: [string, "null"], format: date-time, description: When the transaction ended.}
      examples:
        - transactionId: "2c6f8a15-b04d-47e9-93a2-d18e5b70c4f6"
          type: Withdrawal
          status: Completed
          vaultId: "5e2b7c90-13af-4d68-b4e1-9a06f3c8d751"
          vaultName: Treasury
          assetId: a94c1f68-7d20-4b3e-85c9-e2b0d6417f3a
          assetSymbol: ETH
          assetNetwork: Ethereum
          amount: "1.25"
          sourceAddress: "0x4b1d9e70a3c25f8816e0d7c4a9b3f2015c68e7da"
          destinationAddress: "0x9f07c2e5b8146ad3e07b5c91f4d28a6630be1c45"
          previousStatus: Confirming
          networkFee: "0.00042"
          feeCurrency: ETH
          failureReason: null
          completedAt: "2026-01-05T08:04:12.000Z"

  wallet.created:
    description: A vault got a wallet for an asset.
    group: Wallets
    entity_id: "{data.walletId}"
    schema:
      type: object
      required: [walletId, vaultId, assetId, label, depositAddress, status, createdAt]
      properties:
        walletId: {type: string, description: The new wallet.}
        vaultId: {type: string, description: The vault that holds it.}
        assetId: {type: string, description: The asset that it takes.}
        label: {type: string, description: The wallet's name.}
        depositAddress: {type: string, description: Where to send funds.}
        depositTag: {type: [string, "null"], description: The tag or memo that goes with that address.}
        status: {type: string, description: Whether the wallet can be used.}
        createdAt: {type: string, format: date-time, description: When the wallet was made.}
      examples:
        - walletId: "71d3e9b6-c852-4a07-bf14-08a6c2e5d93b"
          vaultId: "5e2b7c90-13af-4d68-b4e1-9a06f3c8d751"
          assetId: a94c1f68-7d20-4b3e-85c9-e2b0d6417f3a
          label: Customer deposits
          depositAddress: "0x4b1d9e70a3c25f8816e0d7c4a9b3f2015c68e7da"
          depositTag: null
          status: Active
          createdAt: "2026-01-05T08:00:00.000Z"

  balance.updated:
    description: A vault's balance of an asset changed. The entity id is vaultAccountId:assetId.
    group: Balances
    entity_id: "{data.vaultAccountId}:{data.assetId}"
    schema:
      type: object
      required: [vaultAccountId, assetId]
      properties:
        vaultAccountId: {type: string, description: The vault account.}
        assetId: {type: string, description: The asset whose balance changed.}
      examples:
        - {vaultAccountId: "5e2b7c90-13af-4d68-b4e1-9a06f3c8d751", assetId: a94c1f68-7d20-4b3e-85c9-e2b0d6417f3a}
